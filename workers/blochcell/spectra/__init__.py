"""Many plane waves on one mesh, by a reduced basis. docs/method.md has the method."""
