REQUIRED_COLUMNS = (
    "contract_id",
    "organization",
    "plan",
    "start",
    "end",
)
OPTIONAL_COLUMNS = (
    "bucket",
    "meter",
    "limit",
    "support_plan",
    "data_points_per_unit",
    "currency",
    "fee",
    "overage_price",
    "price_per",
    "invoice_from",
    "limit_from",
    "draft",
    "fee_per",
    "effective",
    "remove",
    "note",
    "fee_until",
    "payment_days",
    "po_number",
    "version",
)
# Files have long been able to hold other columns, like `notes`. So a heading that is merely close
# to one of these is left out with a warning, where one close to any other column is refused.
LENIENT_COLUMNS = {
    "fee_per",
    "effective",
    "remove",
    "note",
    "fee_until",
    "payment_days",
    "po_number",
    "version",
}
COLUMNS = REQUIRED_COLUMNS + OPTIONAL_COLUMNS
# The downloads of every release start with these.
DOWNLOAD_COLUMNS = COLUMNS[: COLUMNS.index("draft") + 1]

# The headings that CRMs and the editor use. One is read only if the column's own name is absent.
OTHER_HEADINGS = {
    "contract_id": ("Contract Number", "Contract No", "Contract", "Deal ID"),
    "organization": (
        "Organisation",
        "Account Name",
        "Account",
        "Customer Name",
        "Customer",
        "Company",
    ),
    "plan": ("Plan Name",),
    "start": ("Start Date", "Contract Start Date", "Contract Start", "First Day"),
    "end": ("End Date", "Contract End Date", "Contract End", "Last Day"),
    "bucket": ("Pricing Bucket",),
    "meter": ("Pricing Unit",),
    "limit": ("Usage Limit",),
}

DATE_COLUMNS = {"start", "end", "invoice_from", "limit_from", "effective", "fee_until"}
NUMBER_COLUMNS = {"limit", "data_points_per_unit", "price_per", "fee", "overage_price"}
TEXT_COLUMNS = set(COLUMNS) - DATE_COLUMNS - NUMBER_COLUMNS - {"payment_days"}
MONEY_COLUMNS = ("fee", "overage_price")
# These take a code, like `mau`, or the name that pages show for it.
CODE_COLUMNS = {"plan", "bucket", "meter", "support_plan", "fee_per"}
