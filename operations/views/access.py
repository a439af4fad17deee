from accounts.access import staff_view
from accounts.models import StaffRole

operations_only = staff_view(StaffRole.OPERATIONS)
