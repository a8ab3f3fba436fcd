package main

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/zipf"
)

const (
	sampleFiles = 24
	sampleUnit  = 100 << 10
	readEvery   = time.Second
)

func sampleName(i int) string { return fmt.Sprintf("samples/sample %d.bin", i+1) }

// publishSamples publishes files of random bytes, each on a random router that has storage.
func publishSamples(ctx context.Context, m *lab.Mesh, storageEvery int, random *rand.Rand) error {
	publishers := slices.DeleteFunc(slices.Clone(m.Routers), func(r *lab.Router) bool { return !lab.HasStorage(r.Index, storageEvery) })
	for i := range sampleFiles {
		r := publishers[random.IntN(len(publishers))]
		token, err := r.Token()
		if err != nil {
			return err
		}
		size := int64(1+random.IntN(5)) * sampleUnit
		client := api.Client{Server: lab.URL, Token: token, HTTP: r.Client}
		if _, err := client.Publish(ctx, sampleName(i), io.LimitReader(rand.NewChaCha8([32]byte{byte(i)}), size), size); err != nil {
			return fmt.Errorf("publish a sample on %s: %w", r.Name, err)
		}
	}
	return nil
}

// readSamples has random routers read them, the first ones most, until ctx ends.
func readSamples(ctx context.Context, m *lab.Mesh, random *rand.Rand) {
	popularity := zipf.New(sampleFiles, 1.1)
	for task.Sleep(ctx, readEvery) == nil {
		client := api.Client{Server: lab.URL, HTTP: m.Routers[random.IntN(len(m.Routers))].Client}
		// A read may well fail: links are there to be cut, and routers to be killed.
		if resp, err := client.Open(ctx, api.Path("/files/", sampleName(popularity.Draw(random)))); err == nil {
			_, _ = io.Copy(io.Discard, resp.Body)
			resp.Body.Close()
		}
	}
}
