from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        # Renaming a model also renames its content type.
        ("contenttypes", "0002_remove_content_type_name"),
        ("sales", "0001_initial"),
    ]

    operations = [
        migrations.RenameModel("Ranking", "PortfolioEntry"),
        migrations.RenameField("portfolioentry", "words", "search_text"),
        migrations.AlterField(
            model_name="portfolioentry",
            name="expected",
            field=models.FloatField(help_text="The forecast, in percent of the limit.", null=True),
        ),
        migrations.AlterField(
            model_name="portfolioentry",
            name="passed",
            field=models.PositiveSmallIntegerField(
                help_text="Percent of the bucket's days.", null=True
            ),
        ),
        migrations.AlterField(
            model_name="portfolioentry",
            name="renewal",
            field=models.PositiveIntegerField(help_text="Days until the contract ends.", null=True),
        ),
        migrations.AlterField(
            model_name="portfolioentry",
            name="search_text",
            field=models.TextField(),
        ),
        migrations.AlterField(
            model_name="portfolioentry",
            name="used",
            field=models.FloatField(help_text="The share of the limit that is used.", null=True),
        ),
    ]
