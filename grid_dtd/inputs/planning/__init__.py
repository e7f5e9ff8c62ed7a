"""Which source is which table. `plan.make_plan` is the way in."""
