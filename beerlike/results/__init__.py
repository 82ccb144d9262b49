"""The result folder: claiming it, its files and tiers, export, and the report's content."""
