"""The optimal and fixed-length methods: policy iteration on classes of states, with a bound."""
