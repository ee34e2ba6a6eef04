"""The guesses and answers about a bank's exports, and the file in which they are saved."""
