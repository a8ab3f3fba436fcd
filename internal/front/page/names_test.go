package page

import (
	"context"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
)

func TestBrowse(t *testing.T) {
	var files []api.File
	for _, name := range []string{"Zebra", "apple", "a/10", "a/9", "a/b/c", "ab/c", "Café/Menú", "ΟΔΟΣ", "が", "か"} {
		files = append(files, api.File{Name: name, Size: 2})
	}
	x := newIndex(api.Files{Files: files, Complete: true})
	for q, want := range map[Query]string{
		{Limit: 9}:                           "a/ ab/ Café/ apple Zebra ΟΔΟΣ か が",
		{Offset: 2, Limit: 2}:                "Café/ apple",
		{Offset: 4, Limit: 1}:                "Zebra",
		{Offset: 99, Limit: 9}:               "",
		{Folder: "a/", Limit: 9}:             "a/b/ a/9 a/10",
		{Folder: "Cafe\u0301", Limit: 9}:     "Café/Menú",
		{Search: "MENU  cafe", Limit: 9}:     "Café/Menú",
		{Search: "οδός", Limit: 9}:           "ΟΔΟΣ",
		{Search: "か\u3099", Limit: 9}:        "が",
		{Folder: "a", Search: "c", Limit: 9}: "a/b/c",
	} {
		var got []string
		l := x.browse(q)
		for _, f := range l.Folders {
			got = append(got, f.Name+"/")
		}
		for _, f := range l.Files {
			got = append(got, f.Name)
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%+v gave %q, not %q", q, got, want)
		}
	}
	if l := x.browse(Query{Limit: 1}); l.Total != 8 || l.Folders[0] != (api.Folder{Name: "a", Files: 3, Size: 6}) || l.Library.Size != 20 {
		t.Errorf("the sums are %+v", l)
	}
}

func TestVisitorsShareOneList(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var lists atomic.Int32
		names := Names{list: func(context.Context, string, string) api.Files {
			n := lists.Add(1)
			time.Sleep(2 * patience)
			return api.Files{Files: make([]api.File, n), Complete: true}
		}}
		expect := func(list int, stale bool) {
			t.Helper()
			if l, err := names.Browse(t.Context(), Query{}); err != nil || l.Total != list || l.Stale != stale {
				t.Errorf("want list %d, stale %v; got %+v, %v", list, stale, l, err)
			}
		}
		var visitors sync.WaitGroup
		for range 20 {
			visitors.Go(func() { expect(1, false) })
		}
		visitors.Wait()
		expect(1, false)

		time.Sleep(2 * freshFor)
		expect(1, true)
		names.Changed() // too late for the list that is on its way
		time.Sleep(2 * patience)
		expect(2, true)
		time.Sleep(2 * patience)
		expect(3, false)

		time.Sleep(2 * forgetAfter)
		names.Tidy()
		expect(4, false)
	})
}
