"""Storage primitives on a local disk or in object storage: files, locks and leases."""
