import uuid

import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0003_organization_deleted_on"),
        ("usage", "0007_hand_over_tables"),
    ]

    operations = [
        migrations.RemoveField(
            model_name="recountrequest",
            name="cause",
        ),
        migrations.RemoveField(
            model_name="revision",
            name="cause",
        ),
        migrations.AlterField(
            model_name="balancefile",
            name="app",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="balance_files",
                to="accounts.app",
            ),
        ),
        migrations.AlterField(
            model_name="eventfile",
            name="has_repeats",
            field=models.BooleanField(
                default=False, help_text="Its export marked some rows as repeating other rows."
            ),
        ),
        migrations.AlterField(
            model_name="finalmonth",
            name="first_load",
            field=models.JSONField(
                default=list,
                help_text="If the month became final with no usage: the causes that first gave it some.",
            ),
        ),
        migrations.AlterField(
            model_name="inboxbatch",
            name="app",
            field=models.ForeignKey(
                help_text="Null for a vendor's key: each event names its app.",
                null=True,
                on_delete=django.db.models.deletion.CASCADE,
                to="accounts.app",
            ),
        ),
        migrations.AlterField(
            model_name="inboxbatch",
            name="lines",
            field=models.TextField(help_text="One JSON object on each line."),
        ),
        migrations.AlterField(
            model_name="lastupdate",
            name="organization",
            field=models.OneToOneField(
                on_delete=django.db.models.deletion.CASCADE,
                primary_key=True,
                related_name="last_update",
                serialize=False,
                to="accounts.organization",
            ),
        ),
        migrations.AlterField(
            model_name="recountrequest",
            name="app",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="recount_requests",
                to="accounts.app",
            ),
        ),
        migrations.AlterField(
            model_name="recountrequest",
            name="cause_code",
            field=models.CharField(
                choices=[
                    ("events", "late events"),
                    ("figures", "newly reported figures"),
                    ("undo", "the withdrawal of data"),
                    ("new_month", "balances carried forward"),
                    ("contract", "a change of contract"),
                    ("skan_overlap", "a change to SKAN Attribution Overlap"),
                    ("archiving", "a change to an archived app"),
                    ("verify", "a correction of the count"),
                ],
                max_length=20,
            ),
        ),
        migrations.AlterField(
            model_name="recountrequest",
            name="claimed",
            field=models.BooleanField(
                default=False,
                help_text="A count has begun for it, so newer data needs a new request.",
            ),
        ),
        migrations.AlterField(
            model_name="recountrequest",
            name="dispatched_at",
            field=models.DateTimeField(help_text="When a task was last sent for it.", null=True),
        ),
        migrations.AlterField(
            model_name="revision",
            name="causes",
            field=models.JSONField(
                default=list, help_text="Pairs of a cause's code and import number."
            ),
        ),
        migrations.AlterField(
            model_name="sourcefile",
            name="bad_row_examples",
            field=models.JSONField(default=list),
        ),
        migrations.AlterField(
            model_name="sourcefile",
            name="fingerprint",
            field=models.CharField(
                db_index=True, help_text="Recognises the same file, imported again.", max_length=64
            ),
        ),
        migrations.AlterField(
            model_name="sourcefile",
            name="key",
            field=models.UUIDField(
                default=uuid.uuid4, help_text="Names it inside event files.", unique=True
            ),
        ),
        migrations.AlterField(
            model_name="sourcefile",
            name="read_as",
            field=models.CharField(
                blank=True, help_text="The export format, if any.", max_length=60
            ),
        ),
        migrations.AlterField(
            model_name="sourcefile",
            name="read_options",
            field=models.JSONField(default=dict, help_text="Those that decide what its rows mean."),
        ),
        migrations.AlterField(
            model_name="usageimport",
            name="bad_row_examples",
            field=models.JSONField(default=list, help_text="If it was refused for bad rows."),
        ),
        migrations.AlterField(
            model_name="usageimport",
            name="duplicates",
            field=models.BigIntegerField(help_text="Null until they have been counted.", null=True),
        ),
        migrations.AlterField(
            model_name="usageimport",
            name="heartbeat_at",
            field=models.DateTimeField(null=True),
        ),
        migrations.AlterField(
            model_name="usagesum",
            name="spread_to",
            field=models.PositiveSmallIntegerField(help_text="The latest `spread_to` of any app."),
        ),
        migrations.AlterField(
            model_name="whowascountedlist",
            name="usage_hash",
            field=models.CharField(
                blank=True,
                help_text="Shows whether the usage has changed since it was made.",
                max_length=64,
            ),
        ),
    ]
