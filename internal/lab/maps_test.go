package lab

import (
	"fmt"
	"strings"
	"testing"

	"github.com/earshot-mesh/earshot/internal/lab/topology"
)

func TestAgree(t *testing.T) {
	// Routers 0 to 2 are a line whose ends may hear each other. Router 3 is alone.
	least, _ := topology.FromEdges(4, [][2]int{{0, 1}, {1, 2}})
	most, _ := topology.FromEdges(4, [][2]int{{0, 1}, {1, 2}, {0, 2}})

	for _, tc := range []struct{ maps, want string }{
		{"3 2 a, 3 2 a, 3 2 a, 1 0 d", ""},
		{"3 3 c, 3 3 c, 3 3 c, 1 0 d", ""},
		{"3 2 a, 2 2 a, 3 2 a, 1 0 d", "r1 knows 2 routers, want 3"},
		{"3 1 a, 3 1 a, 3 1 a, 1 0 d", "r0 knows 1 links, want 2 to 3"},
		{"3 2 a, 3 3 a, 3 2 a, 1 0 d", "but r0 has"},
		{"3 2 a, 3 2 a, 3 2 b, 1 0 d", "but r0 has"},
		{"3 2 a, 3 2 a, 3 2 a, 1 0 a", `r3 has the manager "a"`},
	} {
		var statuses []*Status
		for i, fields := range strings.Split(tc.maps, ",") {
			s := new(Status)
			s.Router.ID = string(rune('a' + i))
			if _, err := fmt.Sscan(fields, &s.Mesh.Routers, &s.Mesh.Links, &s.Mesh.Manager); err != nil {
				t.Fatal(err)
			}
			statuses = append(statuses, s)
		}
		err := agree(statuses, least, most)
		if (err == nil) != (tc.want == "") || !strings.Contains(fmt.Sprint(err), tc.want) {
			t.Errorf("%s: got %v, want %q", tc.maps, err, tc.want)
		}
	}
}
