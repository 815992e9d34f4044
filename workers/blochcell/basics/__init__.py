"""What all the numerics share: errors, Gauss rules, batching, and sums of plane waves."""
