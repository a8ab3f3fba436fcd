package httpapi_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
)

func TestRequests(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		routers := nodetest.New(t, "--policy", "paper", "--pin-quota", "0").StartGrid(1, 1, 1)
		_, err := routers[0].Client.Publish(t.Context(), "a", strings.NewReader("text"), -1)
		if refusal, ok := errors.AsType[*api.Error](err); !ok || refusal.Status != http.StatusInsufficientStorage {
			t.Errorf("a full quota gave %v", err)
		}
	})
	synctest.Test(t, func(t *testing.T) {
		routers := nodetest.New(t, "--policy", "paper").StartGrid(2, 1, 1)
		id := routers[0].Publish("a", []byte("0123456789")).ID.String()
		token := "Authorization: Bearer " + routers[1].Identity.Token
		for _, c := range []struct {
			request, header string
			status          int
			want            string // in the header or the body
		}{
			{"HEAD /files/a", "", 200, "Content-Length: 10"},
			{"GET /files/a", "Range: bytes=0-1,7-8", 206, "\r\n\r\n78\r\n"},
			{"GET /files/a", "Range: bytes=2-4", 206, "\n234."},
			{"GET /files/a", "Range: bytes=-2", 206, "\n89."},
			{"GET /files/a", "Range: bytes=10-", 416, "bytes */10"},
			{"GET /files/a", `If-None-Match: "` + id + `"`, 304, id},
			{"GET /files/a", `If-None-Match: "old"`, 200, "\n0123456789."},
			{"GET /files/a", `If-Match: "old"`, 412, id},
			{"GET /content/" + id, "", 200, "immutable"},
			{"GET /content/xyz", "", 400, "xyz"},
			{"GET /content/" + strings.Repeat("0", 64), "", 404, "error"},
			{"GET /files/b", "", 404, "no file in the mesh has the name"},
			{"GET /files/b", "", 404, `"code":"unknown_name"`},
			{"GET /content/xyz", "", 400, `"code":"bad_request"`},
			{"PUT /files/a", token, 409, `"code":"name_taken"`},
			{"DELETE /api/v1/pins/files/a", token, 404, `"code":"not_pinned"`},
			{"GET /api/v1/peers", "", 200, `"name":"r0"`},
			{"GET /api/v1/directory/" + id, "", 200, `"name":"r0"`},
			{"PUT /files/b", "", 401, "admin.token"},
			{"DELETE /files/a", "Authorization: Bearer wrong", 401, "admin.token"},
			{"DELETE /content/" + id, "", 401, "admin.token"},
			{"PUT /files/a", token, 409, "another router"},
			{"PUT /files/b//c", token, 400, "not a valid name"},
			{"PUT /files/b%0A", token, 400, "control character"},
			{"DELETE /files/b/../a", token, 400, "not a valid name"},
			{"DELETE /content/" + id, token, 204, "nosniff"},
		} {
			method, path, _ := strings.Cut(c.request, " ")
			req, w := httptest.NewRequestWithContext(t.Context(), method, path, nil), httptest.NewRecorder()
			if key, value, ok := strings.Cut(c.header, ": "); ok {
				req.Header.Set(key, value)
			}
			routers[1].Handler.ServeHTTP(w, req)
			var got strings.Builder
			_ = w.Header().Write(&got) // a Builder never fails
			got.WriteString(w.Body.String() + ".")
			if w.Code != c.status || !strings.Contains(got.String(), c.want) {
				t.Errorf("%s with %q: want %d and %q, got %d\n%s", c.request, c.header, c.status, c.want, w.Code, &got)
			}
		}
	})
}

func TestOddNames(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		routers := nodetest.New(t).StartGrid(2, 1, 1)
		for _, name := range []string{"a b", "a+b", "a%20b", "100%", "a?b=c", "a#b", "dir/a:b", "caf\u00e9"} {
			if f := routers[0].Publish(name, []byte(name)); f.Name != name {
				t.Errorf("%q was published as %q", name, f.Name)
			}
			routers[1].Expect(api.Path("/files/", name), []byte(name))
		}
		routers[1].Expect(api.Path("/files/", "cafe\u0301"), []byte("caf\u00e9"))
	})
}
