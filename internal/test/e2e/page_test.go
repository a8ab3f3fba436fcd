package e2e_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
)

// wavOf returns 8-bit sound at 8 kHz.
func wavOf(seconds int) []byte {
	le, size := binary.LittleEndian, uint32(8000*seconds)
	return slices.Concat([]byte("RIFF"), le.AppendUint32(nil, 36+size), []byte("WAVEfmt "),
		[]byte{16, 0, 0, 0, 1, 0, 1, 0, 0x40, 0x1f, 0, 0, 0x40, 0x1f, 0, 0, 1, 0, 8, 0},
		[]byte("data"), le.AppendUint32(nil, size), nodetest.Bytes(1, int(size)))
}

func TestPage(t *testing.T) {
	mesh := labtest.Start(t, lab.Config{
		Topology: labtest.Topology(t, "line:3", 0.05), RouterFlags: map[int][]string{2: {"--guest-quota", "1MiB"}},
	})
	near, far, b := pageOf(t, mesh.Routers[0]), pageOf(t, mesh.Routers[2]), openTab(t)
	token, err := mesh.Routers[0].Token()
	labtest.Must(t, err)
	save := func(name string, data []byte) string {
		path := filepath.Join(t.TempDir(), name)
		labtest.Must(t, os.MkdirAll(filepath.Dir(path), 0o700))
		labtest.Must(t, os.WriteFile(path, data, 0o600))
		return path
	}
	// The name is spelt as macOS spells it, and has what a URL or a page might take for its own.
	const decomposed, composed = "Cancio\u0301n #1 & 100% 歌.wav", "Canción #1 & 100% 歌.wav"
	const markup = "<img src=x onerror=alert(1)>.html"
	song := wavOf(40)

	t.Log("The operator of r0 signs in by keyboard, and uploads.")
	b.do(chromedp.Navigate(near))
	b.see("#entries", "Nothing has been shared yet")
	b.do(chromedp.Click("#add"), chromedp.SendKeys("#token", "wrong"+kb.Enter))
	b.see("#sign-in-error", "not this router’s token")
	b.do(chromedp.SetValue("#token", token), chromedp.SendKeys("#token", kb.Enter))
	b.see("#account", "Sign out")
	b.do(chromedp.SetUploadFiles("#chosen", []string{
		save(decomposed, song), save(markup, []byte(`<p>inert<script>document.body.textContent = "ran"</script>`)),
	}))
	b.see("#entries", composed)
	b.see("#entries", markup)

	t.Log("A visitor at r2 finds the song, and downloads it.")
	b.do(chromedp.Navigate(far), chromedp.SendKeys("#search", "CANCION"))
	b.see("#count", "1 result")
	b.see("#entries .near", "2 hops away")
	b.do(chromedp.Click("#entries .name"), chromedp.Click("#download"))
	labtest.Await(t, "the download", func() error {
		got, err := os.ReadFile(filepath.Join(b.downloads, composed))
		if err == nil && !bytes.Equal(got, song) {
			err = errors.New("it differs")
		}
		return err
	})

	t.Log("It plays, and seeks.")
	const player = `document.querySelector("#file audio")`
	b.await(player+".play().then(() => "+player+".duration)", "40")
	b.await("("+player+".currentTime = 30)", "30")
	b.await(player+".currentTime > 30.1", "true")

	t.Log("Its link opens it on another router.")
	b.do(chromedp.Click("#share"), chromedp.WaitVisible(".qr"))
	link, err := b.eval(`document.querySelector(".share input").value`)
	labtest.Must(t, err)
	b.do(chromedp.Navigate(pageOf(t, mesh.Routers[1])), chromedp.SendKeys("#search", link))
	b.see("#file-title", composed)

	t.Log("The map shows its copies.")
	b.do(chromedp.Click("#copies"))
	b.see("#mesh-summary", "3\u00a0routers, 2\u00a0links")
	b.see("#placement", "r0")
	b.await(`document.querySelectorAll("#map .holder").length >= 2`, "true")

	t.Log("A guest drops a folder on r2.")
	b.do(chromedp.Navigate(far))
	b.see("#entries", composed)
	dropped := &input.DragData{Items: []*input.DragDataItem{}, Files: []string{filepath.Dir(save("trip/notes.txt", []byte("hello")))}, DragOperationsMask: 1}
	for _, step := range []input.DispatchDragEventType{"dragEnter", "dragOver", "drop"} {
		_, err := chromedp.Call(b.ctx, input.DispatchDragEvent, input.DispatchDragEventParams{Type: step, X: 200, Y: 200, Data: dropped})
		labtest.Must(t, err)
	}
	b.see("#uploads", "Shared as guests/trip/notes.txt")
	b.see("#entries", "guests")

	t.Log("A video, which the browser films for itself, plays on another router.")
	b.await(`new Promise((filmed) => {
		const canvas = document.createElement("canvas"), camera = new MediaRecorder(canvas.captureStream(), {mimeType: "video/webm"});
		const frames = setInterval(() => canvas.getContext("2d").fillRect(0, 0, 300 * Math.random(), 150), 30), parts = [];
		camera.ondataavailable = ({data}) => data.size > 0 && parts.push(data) === 5 && camera.stop();
		camera.onstop = () => (clearInterval(frames), filmed(new Blob(parts)));
		camera.start(100);
	}).then((body) => fetch("/api/v1/guests/film.webm", {method: "PUT", body})).then((r) => r.status)`, "201")
	b.do(chromedp.Navigate(near + "#file=guests/film.webm"))
	b.await(`document.querySelector("#file video").play().then(() => document.querySelector("#file video").videoWidth)`, "300")

	t.Log("The operator pins it.")
	b.do(chromedp.Click(`#file [title="Pin"]`))
	b.see("#file", "Unpin")

	t.Log("An uploaded page runs no script, and has no origin.")
	b.do(chromedp.Navigate(far + "files/" + markup))
	b.see("body", "inert")
	b.await("window.origin", "null")

	t.Log("Another origin cannot upload, and a name that is not the router's is refused.")
	b.do(chromedp.Navigate(near + "healthz"))
	b.await(fmt.Sprintf(`fetch(%q, {method: "PUT", body: "x"}).catch((e) => e.name)`, far+"api/v1/guests/x"), "TypeError")
	b.do(chromedp.Navigate(strings.Replace(far, ".lan", ".example", 1) + "api/v1/library"))
	b.see("body", "--allow-host")

	t.Log("The operator withdraws the song.")
	_, fragment, _ := strings.Cut(link, "#")
	b.do(chromedp.Navigate(near + "#" + fragment))
	b.await("(window.confirm = () => true)()", "true")
	b.do(chromedp.Click(`#file [title="Withdraw"]`))
	b.see("#toast", "is withdrawn")
	b.await(`document.querySelector("#entries").innerText.includes(".wav")`, "false")
}
