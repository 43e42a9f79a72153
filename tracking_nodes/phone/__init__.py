"""Finding a person from their phone's Wi-Fi scans and motion sensors (Couceiro 2017, SmartLocator, and beyond)."""
