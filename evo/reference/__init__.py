"""The non-evolutionary methods that a front is judged against."""
