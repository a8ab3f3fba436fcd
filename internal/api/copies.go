package api

import (
	"fmt"
	"strconv"
	"strings"
)

// A CopyCount is the least number of routers that are to hold a published file.
type CopyCount int

const (
	// AllCopies stands for every router that has storage.
	AllCopies CopyCount = -1
	// MaxCopies is the greatest number.
	MaxCopies CopyCount = 32
)

// ParseCopyCount reads what String returned, in either case.
func ParseCopyCount(text string) (CopyCount, error) {
	if strings.EqualFold(text, AllCopies.String()) {
		return AllCopies, nil
	}
	n, err := strconv.Atoi(text)
	if err != nil || n < 1 || CopyCount(n) > MaxCopies {
		return 0, fmt.Errorf("%.80q is not a number of copies: give 1 to %d, or all", text, int(MaxCopies))
	}
	return CopyCount(n), nil
}

func (c CopyCount) String() string {
	if c == AllCopies {
		return "all"
	}
	return strconv.Itoa(int(c))
}

// A Shortage says that too few routers in reach have a file pinned. Cached copies do not
// count, since they may go at any time.
type Shortage struct {
	Held   int `json:"held"`
	Wanted int `json:"wanted"`
}
