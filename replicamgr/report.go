package replicamgr

import (
	"errors"
	"maps"
	"math"
	"slices"
)

// A File is what a keeper knows of the demand for one file.
type File struct {
	Size int64
	// Weight is its requests, with the older ones discounted.
	Weight float64
	// Pinned is set if its original lies outside the caches, and takes no budget.
	Pinned bool
	// Copies is E, the number of complete copies.
	Copies int
}

// A Report is what a keeper tells the manager each period.
type Report struct {
	// Requests is the number in the period.
	Requests float64  `cbor:"1,keyasint"`
	Files    int64    `cbor:"2,keyasint"`
	Copies   int64    `cbor:"3,keyasint"`
	Weight   float64  `cbor:"4,keyasint"`
	Buckets  []bucket `cbor:"5,keyasint"`
	// Pinned is the bytes of files whose first copy takes no budget.
	Pinned int64 `cbor:"6,keyasint"`
}

// A bucket is the files of about one weight.
type bucket struct {
	_      struct{} `cbor:",toarray"`
	Weight float32  // the mean, by size
	Bytes  int64
}

// Buckets are a quarter of an octave wide, from a weight of 1/16 up.
const (
	bucketsPerOctave = 4
	maxBuckets       = 128
)

// Summarise returns the Report of a keeper's files.
func Summarise(files []File, requests float64) Report {
	r := Report{Requests: requests, Files: int64(len(files))}
	type sum struct{ bytes, weighted float64 }
	sums := map[int]sum{}
	for _, f := range files {
		r.Weight += f.Weight
		r.Copies += int64(f.Copies)
		if f.Pinned {
			r.Pinned += f.Size
		}
		if f.Size > 0 {
			i := min(int(bucketsPerOctave*math.Log2(max(16*f.Weight, 1))), maxBuckets-1)
			s := sums[i]
			s.bytes += float64(f.Size)
			s.weighted += float64(f.Size) * f.Weight
			sums[i] = s
		}
	}
	for _, i := range slices.Sorted(maps.Keys(sums)) {
		r.Buckets = append(r.Buckets, bucket{Weight: float32(sums[i].weighted / sums[i].bytes), Bytes: int64(sums[i].bytes)})
	}
	return r
}

// check refuses a report whose figures would wreck the sums for the whole mesh.
func (r *Report) check() error {
	// Far beyond any mesh, and small enough that no sum of them overflows.
	const huge = 1 << 50
	// The test is written so that NaN fails it.
	ok := func(values ...float64) bool {
		return !slices.ContainsFunc(values, func(v float64) bool { return !(v >= 0 && v <= huge) })
	}
	if len(r.Buckets) > maxBuckets || !ok(r.Requests, r.Weight, float64(r.Files), float64(r.Copies), float64(r.Pinned)) ||
		slices.ContainsFunc(r.Buckets, func(b bucket) bool { return !ok(float64(b.Weight), float64(b.Bytes)) }) {
		return errors.New("the report's figures are out of range")
	}
	return nil
}
