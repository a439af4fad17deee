from playwright.sync_api import expect

from accounts.models import App
from tests.browser.test_selling import press
from tests.helpers import PASSWORD
from tests.manual import open_menu_group

# The second click comes when the request is on its way, and before its answer is shown.
CLICK_TWICE = "button => { button.click(); setTimeout(() => button.click(), 5); }"


def posts_of_double_click(page, name):
    """Counts the requests that two clicks on a button send."""
    posts = []

    def record(request):
        posts.append(request.method)

    page.on("request", record)
    with page.expect_navigation():
        page.get_by_role("button", name=name, exact=True).evaluate(CLICK_TWICE)
    page.remove_listener("request", record)
    return posts.count("POST")


def test_a_double_click_sends_a_form_once(signed_in, new_page, operator, settings):
    settings.EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    operator.contracts()
    operator.totals({"2025-06": 9})
    admin, invited = signed_in("admin"), new_page()
    press(admin, "Members", "link")
    admin.get_by_label("Email").fill("new@example.com")
    assert posts_of_double_click(admin, "Invite") == 1

    invited.goto(admin.locator("#invitation-link").inner_text())
    invited.locator("[name=password1]").fill(PASSWORD)
    invited.locator("[name=password2]").fill(PASSWORD)
    assert posts_of_double_click(invited, "Accept the invitation") == 1
    invited.goto("/orgs/acme/usage/ask/")
    assert posts_of_double_click(invited, "Send the request") == 1
    expect(invited.locator(".notice.success")).to_be_visible()

    # The second click of a double click may fall on the next page.
    admin.goto("/orgs/acme/keys/")
    admin.get_by_label("What it is for").fill("Reports")
    admin.get_by_role("button", name="Make a key").dispatch_event("click", {"detail": 2})
    assert posts_of_double_click(admin, "Make a key") == 1

    # A question that was answered with No can be asked again, and the button's value is sent.
    admin.once("dialog", lambda dialog: dialog.dismiss())
    press(admin, "Revoke Reports")
    admin.once("dialog", lambda dialog: dialog.accept())
    press(admin, "Revoke Reports")
    expect(admin.locator(".badge")).to_contain_text("Revoked")

    # An answer that leaves the page in place, as a download does, holds the form only for a while.
    admin.route("**/keys/", lambda route: route.fulfill(status=204))
    admin.get_by_label("What it is for").fill("Again")
    with admin.expect_response("**/keys/"):
        press(admin, "Make a key")
    admin.unroute("**/keys/")
    admin.evaluate("sentAt.forEach((at, form) => sentAt.set(form, at - RESEND_AFTER_MS))")
    assert posts_of_double_click(admin, "Make a key") == 1


def test_the_owner_reaches_every_link_on_a_laptop_and_makes_a_key(signed_in, acme, operator):
    operator.contracts()
    page = signed_in("owner")
    page.set_viewport_size({"width": 1280, "height": 600})  # A 720 screen, less the browser's bars.
    page.goto("/orgs/acme/usage/")
    opened = page.locator("nav details[open]")
    expect(opened.locator("[aria-current]")).to_have_text("Plan & Usage")
    for group in ("Sales", "Owner", "Organization", "Operations"):
        open_menu_group(page, group)
        expect(opened.locator("summary")).to_have_text(group)
        assert page.locator(".links").evaluate("menu => menu.scrollHeight <= menu.clientHeight")

    press(page, "Ingest keys", "link")
    expect(opened.locator("[aria-current]")).to_have_text("Ingest keys")
    page.get_by_label("What it is for").fill("Gateway")
    page.get_by_text("For a new app").click()
    page.locator("[name=new_app_of]").select_option(label="Acme")
    page.get_by_label("Name of the new app").fill("Shop")
    press(page, "Make a key")
    expect(page.get_by_role("region", name="Try it")).to_contain_text("Acme: Shop")
    assert App.objects.get(organization=acme).keys.count() == 1
