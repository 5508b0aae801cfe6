"""A study's measures as printed tables and figures."""
