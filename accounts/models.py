from datetime import date
from typing import Any, ClassVar, Self

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.db import models
from django.db.models.functions import Lower
from django.urls import reverse
from django.utils import timezone

from accounts.names import NAME_LENGTH, name_key
from common.errors import Refusal


class Role(models.TextChoices):
    """A customer's role in one organization."""

    ADMIN = "admin"
    MANAGER = "manager"
    MEMBER = "member"


class StaffRole(models.TextChoices):
    """The role of someone who works for the vendor."""

    SALES = "sales"
    OPERATIONS = "operations"
    OWNER = "owner"  # May do all that the other two may, and manages the staff and settings.


SALES_ROLES = (StaffRole.SALES, StaffRole.OWNER)
OPERATIONS_ROLES = (StaffRole.OPERATIONS, StaffRole.OWNER)


class UserManager(BaseUserManager["User"]):
    def staff(self) -> models.QuerySet["User"]:
        return self.exclude(staff_role="")


class User(AbstractBaseUser):
    email = models.EmailField(unique=True)
    is_active = models.BooleanField(default=True)
    staff_role = models.CharField(max_length=20, choices=StaffRole, blank=True)
    wants_daily_mail = models.BooleanField("send me the daily mail", default=True)
    password_links_ended_at = models.DateTimeField(null=True, blank=True)

    USERNAME_FIELD = "email"
    EMAIL_FIELD = "email"

    objects: ClassVar[UserManager] = UserManager()

    @property
    def is_staff(self) -> bool:
        return bool(self.staff_role)

    @property
    def is_sales(self) -> bool:
        return self.staff_role in SALES_ROLES

    @property
    def is_operations(self) -> bool:
        return self.staff_role in OPERATIONS_ROLES

    @property
    def is_owner(self) -> bool:
        return self.staff_role == StaffRole.OWNER


class OrganizationQuerySet(models.QuerySet["Organization"]):
    def not_deleted(self) -> Self:
        return self.filter(deleted_on=None)

    def with_member(self, user: User) -> Self:
        return self.filter(memberships__user=user)


class Organization(models.Model):
    """One of the vendor's customers."""

    name = models.CharField(max_length=NAME_LENGTH)
    name_key = models.TextField(db_index=True, default="", help_text="What its name is found by.")
    slug = models.SlugField(max_length=NAME_LENGTH + 10, unique=True, allow_unicode=True)
    billing_name = models.CharField(max_length=200, blank=True, help_text="If not the name above.")
    billing_address = models.TextField(max_length=500, blank=True)
    tax_number = models.CharField(max_length=60, blank=True)
    billing_email = models.EmailField(
        blank=True, help_text="Each new invoice that is not zero is mailed here, with its PDF."
    )
    deleted_on = models.DateField(null=True, help_text="Only its contracts and invoices are left.")

    objects = OrganizationQuerySet.as_manager()

    class Meta:
        ordering = (Lower("name"),)
        constraints = (models.UniqueConstraint(Lower("name"), name="one_organization_per_name"),)

    def __str__(self) -> str:
        return self.name

    def save(self, **kwargs: Any) -> None:
        self.name_key = name_key(self.name)
        super().save(**kwargs)

    def get_absolute_url(self) -> str:
        return reverse("accounts:organization", args=[self.slug])

    def refuse_if_deleted(self) -> None:
        if self.deleted_on:
            raise Refusal("organization_deleted", organization=self, deleted_on=self.deleted_on)


class AppQuerySet(models.QuerySet["App"]):
    def organization_ids(self) -> set[int]:
        return set(self.order_by().values_list("organization", flat=True))


class App(models.Model):
    """One of a customer's products. Usage is counted per app, and then added up."""

    organization = models.ForeignKey(Organization, models.CASCADE, related_name="apps")
    name = models.CharField(max_length=NAME_LENGTH)
    skan_overlap_since = models.DateField(null=True, blank=True)
    not_billable_from = models.DateField(null=True, blank=True, help_text="A month's first day.")
    archived_on = models.DateField(null=True, blank=True)

    objects = AppQuerySet.as_manager()

    class Meta:
        ordering = (Lower("name"),)
        constraints = (
            models.UniqueConstraint("organization", Lower("name"), name="one_app_per_name"),
        )

    def __str__(self) -> str:
        return self.name

    @property
    def full_name(self) -> str:
        return f"{self.organization}: {self}"

    def is_billable_in(self, month: date) -> bool:
        return self.not_billable_from is None or month < self.not_billable_from


class MembershipQuerySet(models.QuerySet["Membership"]):
    def admins(self) -> Self:
        return self.filter(role=Role.ADMIN)


class Membership(models.Model):
    organization = models.ForeignKey(Organization, models.CASCADE, related_name="memberships")
    user = models.ForeignKey(User, models.CASCADE, related_name="memberships")
    role = models.CharField(max_length=20, choices=Role)

    objects = MembershipQuerySet.as_manager()

    class Meta:
        ordering = ("user__email",)
        constraints = (
            models.UniqueConstraint(fields=["organization", "user"], name="one_role_per_member"),
        )

    def __str__(self) -> str:
        return f"{self.user}, {self.get_role_display()} of {self.organization}"


class InvitationQuerySet(models.QuerySet["Invitation"]):
    def unanswered(self) -> Self:
        return self.filter(accepted_at=None)

    def usable(self) -> Self:
        """Unanswered, unexpired, and from someone who may still invite."""
        admins = Membership.objects.admins().filter(
            organization=models.OuterRef("organization"), user=models.OuterRef("invited_by")
        )
        may_invite = models.Q(invited_by__staff_role__in=SALES_ROLES) | models.Exists(admins)
        return self.unanswered().filter(may_invite, expires_at__gt=timezone.now())


class Invitation(models.Model):
    organization = models.ForeignKey(Organization, models.CASCADE, related_name="invitations")
    email = models.EmailField()
    role = models.CharField(max_length=20, choices=Role)
    token_hash = models.CharField(max_length=64, unique=True)
    invited_by = models.ForeignKey(User, models.CASCADE, related_name="+")
    expires_at = models.DateTimeField()
    accepted_at = models.DateTimeField(null=True)
    proves_address = models.BooleanField(
        default=True, help_text="False once its sender has been shown the link."
    )

    objects = InvitationQuerySet.as_manager()

    class Meta:
        ordering = ("email",)

    def __str__(self) -> str:
        return self.email

    @property
    def has_expired(self) -> bool:
        return self.expires_at <= timezone.now()


class ShownLinkQuerySet(models.QuerySet["ShownLink"]):
    def to_check(self) -> Self:
        """Those whose account has a role that the person who saw the link could no longer give."""
        memberships = Membership.objects.filter(user=models.OuterRef("account"))
        of_customer = models.Exists(memberships) & ~models.Q(shown_to__staff_role__in=SALES_ROLES)
        of_staff = ~models.Q(account__staff_role="") & ~models.Q(
            shown_to__staff_role=StaffRole.OWNER
        )
        return self.filter(of_customer | of_staff)


class ShownLink(models.Model):
    """A member of staff saw the link that opens an account, and so may know its password."""

    account = models.ForeignKey(User, models.CASCADE, related_name="shown_links")
    shown_to = models.ForeignKey(User, models.CASCADE, related_name="links_seen")

    objects = ShownLinkQuerySet.as_manager()

    class Meta:
        ordering = ("shown_to__email", "account__email")
        constraints = (
            models.UniqueConstraint(fields=["account", "shown_to"], name="one_shown_link_per_pair"),
        )

    def __str__(self) -> str:
        return f"{self.account}, whose link {self.shown_to} saw"


class ApiKeyQuerySet(models.QuerySet["ApiKey"]):
    def made_by(self, user: User | models.OuterRef, kind: str) -> Self:
        """A user's keys of one kind, apart from revoked ones."""
        return self.filter(kind=kind, made_by=user, revoked_at=None)


class ApiKey(models.Model):
    class Kind(models.TextChoices):
        PUBLIC = "public"  # Only adds events for its `app`, so a web page may hold it.
        INGEST = "ingest"  # Sends usage for its `app` or, without one, for any app.
        READ = "read"  # Reads its `organization`.
        CRM = "crm", "CRM"  # Reads everything, and writes contracts.

    kind = models.CharField(max_length=10, choices=Kind)
    name = models.CharField(max_length=NAME_LENGTH)
    start = models.CharField(max_length=20, help_text="Enough of it to tell keys apart.")
    token_hash = models.CharField(max_length=64, unique=True)
    app = models.ForeignKey(App, models.CASCADE, null=True, related_name="keys")
    organization = models.ForeignKey(Organization, models.CASCADE, null=True, related_name="keys")
    made_by = models.ForeignKey(User, models.CASCADE, null=True, related_name="+")
    made_at = models.DateTimeField(default=timezone.now)
    revoked_at = models.DateTimeField(null=True)
    used_in_minute = models.DateTimeField(null=True)
    uses_that_minute = models.PositiveIntegerField(default=0)
    first_usage_at = models.DateTimeField(null=True, help_text="When usage first came with it.")
    used_by_browser_at = models.DateTimeField(
        null=True, help_text="When a browser or mobile client first used this ingest key."
    )

    objects = ApiKeyQuerySet.as_manager()

    class Meta:
        ordering = ("-pk",)
        constraints = (
            models.CheckConstraint(
                condition=models.Q(kind="public", organization=None, app__isnull=False)
                | models.Q(kind="ingest", organization=None)
                | models.Q(kind="read", organization__isnull=False, app=None, made_by__isnull=False)
                | models.Q(kind="crm", organization=None, app=None, made_by__isnull=False),
                name="a_key_has_its_kinds_scope",
            ),
        )

    def __str__(self) -> str:
        return f"key {self.name} ({self.start}…)"

    @property
    def customer(self) -> Organization | None:
        """The one organization that the key is for, if it is for only one."""
        return self.app.organization if self.app else self.organization

    @property
    def is_exposed(self) -> bool:
        """True for an ingest key that is in a web page or a mobile app, for anyone to copy."""
        return bool(self.used_by_browser_at and self.kind == self.Kind.INGEST and self.is_valid)

    @property
    def may_become_public(self) -> bool:
        return self.kind == self.Kind.INGEST and self.app_id is not None

    @property
    def is_valid(self) -> bool:
        """Whether the key can be used. A read or CRM key lasts only as long as its maker's role."""
        if self.revoked_at:
            return False
        if self.kind in (self.Kind.PUBLIC, self.Kind.INGEST) or not self.made_by:
            return True
        if self.kind == self.Kind.CRM:
            return self.made_by.is_sales
        return self.made_by.memberships.admins().filter(organization=self.organization).exists()


class Activity(models.Model):
    """An entry in the activity log. It names people by address, and so outlasts their accounts."""

    at = models.DateTimeField(default=timezone.now)
    by = models.EmailField(blank=True, help_text="Blank for a command.")
    organization = models.ForeignKey(
        Organization, models.CASCADE, null=True, related_name="activity"
    )
    text = models.TextField()

    class Meta:
        ordering = ("-pk",)

    def __str__(self) -> str:
        return self.text
