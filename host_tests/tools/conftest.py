import pytest

from beatkeeper.evaluation.browser import chromium


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser, request):
    from support.pages import new_page  # which needs playwright

    with new_page(browser, request.node.name) as page:
        yield page
