import sys

from beatkeeper.cli import main

sys.exit(main())
