package wifi

import (
	"encoding/json"
	"slices"

	"github.com/earshot-mesh/earshot/internal/daemon/doctor"
)

type verdicts map[string]doctor.Verdict

// examine runs `earshot doctor`, whose named checks must come out as given.
func (r *router) examine(want verdicts) {
	r.t.Helper()
	// It exits with 1 if any check fails, and the guest's clock and storage may.
	out, errExit := r.Exec(r.t.Context(), "earshot", "doctor", "--json", "--token-file", r.tokenFile())
	var report struct{ Findings []doctor.Finding }
	if err := json.Unmarshal(out, &report); err != nil {
		r.t.Fatalf("the doctor printed %q: %v, %v", out, err, errExit)
	}
	for check, verdict := range want {
		found := slices.DeleteFunc(slices.Clone(report.Findings), func(f doctor.Finding) bool { return f.Check != check })
		if len(found) == 0 || slices.ContainsFunc(found, func(f doctor.Finding) bool { return f.Verdict != verdict }) {
			r.t.Errorf("%s: the doctor says of %s %+v, want %s", r.name, check, found, verdict)
		}
	}
}
