"""Each case makes the data, has both sides timed, and checks their answers."""
