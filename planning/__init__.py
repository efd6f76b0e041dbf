"""Empty-train rebalancing, train selection and fleet sizing."""
