"""Every option of an analysis, declared once. Nothing heavy is imported here."""
