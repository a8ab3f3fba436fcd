package api_test

import (
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/earshot-mesh/earshot/internal/api"
)

// A cannedRouter gives one answer to every request.
type cannedRouter struct {
	status int
	body   string
}

func (c cannedRouter) RoundTrip(*http.Request) (*http.Response, error) {
	return &http.Response{StatusCode: c.status, Body: io.NopCloser(strings.NewReader(c.body))}, nil
}

func TestAClientAlwaysGetsACode(t *testing.T) {
	for answer, want := range map[cannedRouter]api.Code{
		{404, `{"status":404,"code":"unknown_name","error":"reworded"}`}: api.CodeUnknownName,
		{404, `{"status":404,"code":"of_the_future","error":"new"}`}:     "of_the_future",
		// A daemon of version 1 sends none.
		{404, `{"status":404,"error":"no file in the mesh has the name \"a\""}`}: api.CodeUnknownName,
		{409, `{"status":409,"error":"the name belongs to another router, 0a"}`}: api.CodeNameTaken,
		{409, `{"status":409,"error":"another check is under way"}`}:             api.CodeConflict,
		{404, "404 page not found"}: api.CodeNotFound,
	} {
		c := api.Client{Server: "http://router", HTTP: &http.Client{Transport: answer}}
		if err := c.Call(t.Context(), http.MethodGet, "/", nil); api.CodeOf(err) != want {
			t.Errorf("%s has the code %q, not %q", answer.body, api.CodeOf(err), want)
		}
	}
}

func TestNoErrorIsSentWithoutACode(t *testing.T) {
	text, err := json.Marshal(api.Error{Status: http.StatusTooManyRequests, Message: "wait"})
	if want := `{"status":429,"code":"busy","error":"wait"}`; err != nil || string(text) != want {
		t.Errorf("got %s, %v", text, err)
	}
}
