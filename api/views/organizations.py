"""Listing and creating organizations. Views' docstrings appear in the API reference."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework.exceptions import PermissionDenied
from rest_framework.generics import ListCreateAPIView
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.serializers import BaseSerializer

from accounts.directory import OrganizationDirectory
from accounts.models import Organization
from api.access import acting_user
from api.authentication import key_of
from api.serializers import OrganizationSerializer


@extend_schema(tags=["organizations"])
class OrganizationList(ListCreateAPIView[Organization]):
    """Organizations. Staff list them all, others their own, and Sales can create one."""

    serializer_class = OrganizationSerializer

    def get_queryset(self) -> QuerySet[Organization]:
        key = key_of(self.request)
        if key and key.organization:
            return Organization.objects.filter(pk=key.organization.pk)
        user = acting_user(self.request)
        if user.is_staff:
            return Organization.objects.all()
        return Organization.objects.with_member(user)

    def create(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        if not acting_user(request).is_sales:
            raise PermissionDenied("Only Sales can create an organization.")
        return super().create(request, *args, **kwargs)

    def perform_create(self, serializer: BaseSerializer[Organization]) -> None:
        serializer.instance = OrganizationDirectory().create(serializer.validated_data["name"])
