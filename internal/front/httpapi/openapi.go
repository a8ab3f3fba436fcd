package httpapi

import (
	"embed"
	"encoding"
	"fmt"
	"io/fs"
	"maps"
	"reflect"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/version"
)

// descriptions are parts of one OpenAPI document, a file for each feature.
//
//go:embed openapi/*.yaml
var descriptions embed.FS

// bodies are the schemas that the descriptions refer to. They are made from the
// types that the handlers encode, so the two cannot drift apart.
var bodies = map[string]any{
	"Error": api.Error{}, "Status": api.Status{}, "Peers": api.Peers{},
	"File": api.File{}, "Files": api.Files{}, "Copy": api.Copy{}, "Copies": api.Copies{}, "Placement": api.Placement{},
	"Pin": api.Pin{}, "Pins": api.Pins{}, "WebPin": api.WebPin{}, "WebPins": []api.WebPin{},
	"Block": api.Block{}, "Blocks": api.Blocks{}, "Withdrawal": api.Withdrawal{}, "Check": api.Check{},
	"Visit": api.Visit{}, "Listing": api.Listing{}, "Nearnesses": api.Nearnesses{}, "PageLink": api.PageLink{},
	"Graph": api.Graph{}, "History": api.History{}, "Holdings": api.Holdings{},
	"VaultReceipt": api.VaultReceipt{}, "VaultVersion": api.VaultVersion{}, "VaultFile": api.VaultFile{}, "Restore": api.Restore{},
}

type object = map[string]any

// describeAPI puts the document together. It is seldom asked for, so it is not kept.
func describeAPI() (object, error) {
	schemas, responses := object{}, object{}
	for name, body := range bodies {
		schemas[name] = schemaOf(reflect.TypeOf(body))
		responses[name] = object{
			"description": "The " + name + " schema, as JSON.",
			"content":     object{"application/json": object{"schema": object{"$ref": "#/components/schemas/" + name}}},
		}
	}
	whole := object{"info": object{"version": version.Version}, "components": object{"schemas": schemas, "responses": responses}}
	names, _ := fs.Glob(descriptions, "openapi/*") // the pattern is valid
	for _, name := range names {
		var part object
		text, _ := descriptions.ReadFile(name) // it is embedded
		if err := yaml.Unmarshal(text, &part); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		merge(whole, part)
	}
	return whole, nil
}

func merge(into, from object) {
	for key, value := range from {
		inner, isObject := into[key].(object)
		if more, ok := value.(object); ok && isObject {
			merge(inner, more)
		} else {
			into[key] = value
		}
	}
}

// schemaOf describes what encoding/json makes of a type.
func schemaOf(t reflect.Type) object {
	if t.Implements(reflect.TypeFor[encoding.TextMarshaler]()) {
		return object{"type": "string"}
	}
	switch zero := reflect.Zero(t); {
	case t.Kind() == reflect.Pointer:
		return schemaOf(t.Elem())
	case t.Kind() == reflect.Struct:
		return object{"type": "object", "properties": propertiesOf(t)}
	case t.Kind() == reflect.Map:
		return object{"type": "object", "additionalProperties": schemaOf(t.Elem())}
	case t.Kind() == reflect.Slice, t.Kind() == reflect.Array:
		return object{"type": "array", "items": schemaOf(t.Elem())}
	case t.Kind() == reflect.String:
		return object{"type": "string"}
	case t.Kind() == reflect.Bool:
		return object{"type": "boolean"}
	case zero.CanFloat():
		return object{"type": "number"}
	case zero.CanInt(), zero.CanUint():
		return object{"type": "integer", "format": "int64"}
	}
	return object{}
}

func propertiesOf(t reflect.Type) object {
	properties := object{}
	for field := range t.Fields() {
		if key, _, _ := strings.Cut(field.Tag.Get("json"), ","); field.Anonymous && key == "" {
			maps.Copy(properties, propertiesOf(field.Type))
		} else if field.IsExported() && key != "-" {
			properties[key] = schemaOf(field.Type)
		}
	}
	return properties
}
