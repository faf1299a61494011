"""What is optimised: networks, scenarios, impact tables, objectives and limits."""
