package rules

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
)

// Vary returns the request fields on which a response depends, in order. An
// encoded one depends on Accept-Encoding, even if its origin forgot to say so.
func Vary(h http.Header) []string {
	names := List(h, "Vary")
	if h["Content-Encoding"] != nil {
		names = append(names, "Accept-Encoding")
	}
	for i, name := range names {
		names[i] = http.CanonicalHeaderKey(name)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Selector returns a digest of the request fields on which a response depends.
// Requests with the same one may share the response.
func Selector(request, response http.Header) []byte {
	names := Vary(response)
	if len(names) == 0 {
		return nil
	}
	digest := sha256.New()
	for _, name := range names {
		if name == "Accept-Encoding" && response["Content-Encoding"] == nil && acceptsIdentity(request) {
			continue // it might have been sent something smaller, but this will do
		}
		members := List(request, name)
		if name == "Accept-Encoding" || name == "Accept-Language" {
			for i, member := range members {
				members[i] = strings.ToLower(strings.ReplaceAll(member, " ", ""))
			}
		}
		if name == "Accept-Encoding" {
			slices.Sort(members) // order matters to many origins in languages, but not here
		}
		fmt.Fprintf(digest, "%q %t %q\n", name, request[name] != nil, members)
	}
	return digest.Sum(nil)[:16]
}

// acceptsIdentity reports whether a client takes a body that is not encoded. All
// do unless they say otherwise (RFC 9110, section 12.5.3).
func acceptsIdentity(request http.Header) bool {
	accepts := true
	for _, member := range List(request, "Accept-Encoding") {
		coding, weight, _ := strings.Cut(strings.ToLower(strings.Join(strings.Fields(member), "")), ";q=")
		q, err := strconv.ParseFloat(weight, 64)
		switch welcome := err != nil || q > 0; coding {
		case "identity":
			return welcome
		case "*":
			accepts = welcome
		}
	}
	return accepts
}
