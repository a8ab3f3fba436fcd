package wiretest

import (
	_ "embed"
	"encoding/hex"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/earshot-mesh/earshot/internal/base/cbor"
)

// A recording misses the calls that are rare or encrypted, and the fields that
// were empty. So each message also has a sample, with every field set.
//
//go:embed samples1.txt
var samples string

// Sample fails the test if a T loses any of the sample with that name. If there is
// none yet, it prints the line to add.
func Sample[T any](t testing.TB, name string) {
	t.Helper()
	for line := range strings.Lines(samples) {
		if text, ok := strings.CutPrefix(strings.TrimSpace(line), name+" "); ok {
			sample, err := hex.DecodeString(text)
			if err != nil {
				t.Fatal(err)
			}
			Read[T](t, sample)
			return
		}
	}
	var message T
	fill(reflect.ValueOf(&message).Elem(), new(uint8))
	t.Errorf("samples1.txt lacks: %s %x", name, cbor.Encode(message))
}

// fill gives each field another value, so that it shows if two swap places.
func fill(v reflect.Value, count *uint8) {
	*count = *count%100 + 1
	switch kind := v.Kind(); {
	case kind == reflect.Struct:
		for _, field := range v.Fields() {
			fill(field, count)
		}
	case !v.CanSet():
	case v.CanInt():
		v.SetInt(int64(*count))
	case v.CanUint():
		v.SetUint(uint64(*count))
	case v.CanFloat():
		v.SetFloat(float64(*count) / 128)
	case kind == reflect.Bool:
		v.SetBool(true)
	case kind == reflect.String:
		v.SetString(fmt.Sprint(*count))
	case kind == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(v.Elem(), count)
	case kind == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		fill(v.Index(0), count)
	case kind == reflect.Array:
		fill(v.Index(0), count)
	case kind == reflect.Map:
		key, value := reflect.New(v.Type().Key()).Elem(), reflect.New(v.Type().Elem()).Elem()
		fill(key, count)
		fill(value, count)
		v.Set(reflect.MakeMap(v.Type()))
		v.SetMapIndex(key, value)
	}
}
