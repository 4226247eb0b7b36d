"""The bedside monitor: a web server, and its page in `page/`. It runs no detector of its own."""
