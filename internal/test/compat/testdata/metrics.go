// This file is laid over the source of earshot by the test, which fills in the
// import path. A live router would show no metrics of radios that it lacks.

package main

import (
	"fmt"
	"os"
	"reflect"
	"regexp"
	"strings"

	metrics "METRICS"
)

func init() {
	if os.Getenv("COMPAT_DESCRIBE") != "metrics" {
		return
	}
	kinds := map[string]string{}
	sample, label := regexp.MustCompile(`^\w+`), regexp.MustCompile(`(\w+)="`)
	for line := range strings.Lines(compatText(metrics.Text)) {
		if words := strings.Fields(line); len(words) == 4 && words[1] == "TYPE" {
			kinds[words[2]] = words[3]
		}
		if name := sample.FindString(line); name != "" {
			fmt.Printf("%s: %s\n", name, kinds[name])
			for _, match := range label.FindAllStringSubmatch(line, -1) {
				fmt.Printf("%s: label %s\n", name, match[1])
			}
		}
	}
	os.Exit(0)
}

// compatText returns the metrics of a status that has one item in every list.
func compatText[Status any](text func(Status) []byte) string {
	var status Status
	compatFill(reflect.ValueOf(&status).Elem())
	return string(text(status))
}

func compatFill(v reflect.Value) {
	switch {
	case v.Kind() == reflect.Struct:
		for i := range v.NumField() {
			compatFill(v.Field(i))
		}
	case !v.CanSet():
	case v.Kind() == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		compatFill(v.Elem())
	case v.Kind() == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		compatFill(v.Index(0))
	}
}
