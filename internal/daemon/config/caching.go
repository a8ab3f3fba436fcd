package config

import (
	"time"

	"github.com/earshot-mesh/earshot/internal/base/ttr"
)

// Caching holds the settings for ranking copies and refreshing names.
type Caching struct {
	Ranking string // in lower case, but not known to exist

	NameTTRMin, NameTTRMax, NameTTRStep time.Duration
	NameTTRDivisor                      float64
}

func (c *Caching) settings() []setting {
	const day = 24 * time.Hour
	return []setting{
		one("ranking", "cost", &c.Ranking, word,
			"`NAME` of the order in which optional copies are evicted: cost, lgr, lru or lfu"),
		one("name-ttr-min", "1s", &c.NameTTRMin, duration(0, day),
			"the least `TIME` for which a name is answered without asking its keeper"),
		one("name-ttr-max", "30s", &c.NameTTRMax, duration(0, day),
			"the greatest `TIME` for which a name is answered without asking its keeper; 0s always asks"),
		one("name-ttr-step", "1s", &c.NameTTRStep, duration(0, day),
			"`TIME` added to that whenever the name is found unchanged"),
		one("name-ttr-divisor", "8", &c.NameTTRDivisor, number(1, 1000),
			"that time is divided by `N` whenever the name is found changed"),
	}
}

// NameTTR is the rule by which mesh names are polled.
func (c *Caching) NameTTR() ttr.Rule {
	return ttr.Rule{Min: c.NameTTRMin, Max: c.NameTTRMax, Step: c.NameTTRStep, Divisor: c.NameTTRDivisor}
}
