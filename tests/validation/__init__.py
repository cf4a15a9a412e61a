"""Long statistical studies: ``python -m tests.validation``. Quick versions run with the tests."""
