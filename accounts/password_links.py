"""django-allauth loads this module, through ACCOUNT_PASSWORD_RESET_TOKEN_GENERATOR."""

from allauth.account.forms import EmailAwarePasswordResetTokenGenerator

from accounts.models import User


class TokenGenerator(EmailAwarePasswordResetTokenGenerator):  # type: ignore[misc]
    """Makes password links that also stop working when `password_links_ended_at` changes."""

    def _make_hash_value(self, user: User, timestamp: int) -> str:
        value: str = super()._make_hash_value(user, timestamp)
        ended_at = user.password_links_ended_at
        return f"{value}{ended_at.timestamp()}" if ended_at else value
