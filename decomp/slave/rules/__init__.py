"""Slaves that follow a control rule, step by step and without foresight, as real plants do."""
