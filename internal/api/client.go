package api

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
)

// maxAnswer is the size of the largest JSON answer that a Client reads.
const maxAnswer = 64 << 20

// A Client talks to one daemon.
type Client struct {
	// Server is a URL such as http://127.0.0.1:8747.
	Server string
	// Token, if not empty, goes with every request.
	Token string
	HTTP  *http.Client
}

// Path escapes a name, and appends it to a route such as "/files/".
func Path(route, name string) string { return (&url.URL{Path: route + name}).EscapedPath() }

// NewRequest returns a request for an escaped path.
func (c *Client) NewRequest(ctx context.Context, method, path string, body io.Reader) (*http.Request, error) {
	req, err := http.NewRequestWithContext(ctx, method, c.Server+path, body)
	if err == nil && c.Token != "" {
		req.Header.Set("Authorization", "Bearer "+c.Token)
	}
	return req, err
}

// Do sends a request. An answer that is no success becomes an *Error.
func (c *Client) Do(req *http.Request) (*http.Response, error) {
	resp, err := c.HTTP.Do(req)
	if err != nil || resp.StatusCode < http.StatusMultipleChoices {
		return resp, err
	}
	defer resp.Body.Close()
	failure := new(Error)
	if json.NewDecoder(io.LimitReader(resp.Body, maxAnswer)).Decode(failure) != nil || failure.Message == "" {
		failure.Message = fmt.Sprintf("%s answered %s", req.URL.Host, resp.Status)
	}
	failure.Status = resp.StatusCode
	if failure.Code == "" {
		failure.Code = codeOfOldDaemon(failure)
	}
	return nil, failure
}

// Open returns the answer to a GET, whose body the caller must close.
func (c *Client) Open(ctx context.Context, path string) (*http.Response, error) {
	req, err := c.NewRequest(ctx, http.MethodGet, path, nil)
	if err != nil {
		return nil, err
	}
	return c.Do(req)
}

// Call sends a request with no body, and decodes the answer unless that is nil.
func (c *Client) Call(ctx context.Context, method, path string, answer any) error {
	req, err := c.NewRequest(ctx, method, path, nil)
	if err != nil {
		return err
	}
	return c.decode(req, answer)
}

// Get is Call for a GET.
func Get[T any](ctx context.Context, c *Client, path string) (answer T, err error) {
	err = c.Call(ctx, http.MethodGet, path, &answer)
	return answer, err
}

// Publish uploads a file under a name. The size is -1 if it is not known.
func (c *Client) Publish(ctx context.Context, name string, body io.Reader, size int64) (File, error) {
	return c.PublishCopies(ctx, name, body, size, 0)
}

// PublishCopies is Publish with a number of copies, or with 0 for the router's setting.
func (c *Client) PublishCopies(ctx context.Context, name string, body io.Reader, size int64, copies CopyCount) (f File, err error) {
	path := Path("/files/", name)
	if copies != 0 {
		path += "?copies=" + copies.String()
	}
	if size == 0 {
		body = http.NoBody
	}
	req, err := c.NewRequest(ctx, http.MethodPut, path, body)
	if err != nil {
		return f, err
	}
	req.ContentLength = size
	req.Header.Set("Expect", "100-continue") // so that a refusal costs no upload
	err = c.decode(req, &f)
	return f, err
}

func (c *Client) decode(req *http.Request, answer any) error {
	resp, err := c.Do(req)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	if answer == nil {
		return nil
	}
	if err := json.NewDecoder(io.LimitReader(resp.Body, maxAnswer)).Decode(answer); err != nil {
		return fmt.Errorf("%s does not answer like Earshot: %w", req.URL.Host, err)
	}
	return nil
}
