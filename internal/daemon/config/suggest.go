package config

import (
	"fmt"
	"strings"
)

// adviseOnKey says what to do about a key that the table lacks.
func adviseOnKey(key string, table []setting, underscores bool) string {
	const maxTypos = 2
	nearest, least := "", maxTypos+1
	for _, s := range table {
		if typos := editDistance(key, s.key); typos < least {
			nearest, least = s.key, typos
		}
	}
	if nearest == "" {
		return "remove it; the keys are the flags in `earshot serve --help`"
	}
	if underscores {
		nearest = strings.ReplaceAll(nearest, "-", "_")
	}
	return fmt.Sprintf("did you mean %q?", nearest)
}

// editDistance counts the bytes to add, remove or change to turn a into b.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
