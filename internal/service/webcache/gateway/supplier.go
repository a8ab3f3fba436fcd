package gateway

import (
	"crypto/ed25519"
	"errors"
	"log/slog"
	"net/http"
	"slices"
	"sync"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/service/webcache/rules"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A supplier gives responses' bodies their ids and their sources.
//
// A source ends with the daemon, or after a pause. If a strong validator vouches for the
// body, its record has the stream's nonce, from which a new source makes the very same
// blocks. So the chunks that routers hold stay of use.
type supplier struct {
	key       ed25519.PrivateKey
	copies    local.Copies
	uplink    *uplink
	publisher *publisher
	pool      *pool
	log       *slog.Logger

	resuming sync.Mutex // so that no file gets two sources
}

// begin makes a body into a new file, and publishes its record. It returns nil, and leaves
// the body unread, if there is no room.
func (s *supplier) begin(j *job, r *index.Response, x exchange, part extent) *index.Entry {
	key := j.place.Key
	stream := content.NewStream(s.key, directory.Position(key), part.size)
	file := s.remote(j, stream.ID(), r, part.size)
	// With no ranges, a reader of the part would wait while all of it was fetched again.
	offersRanges := x.StatusCode == http.StatusPartialContent || slices.Contains(rules.List(x.Header, "Accept-Ranges"), "bytes")
	if file.hasRanges() && offersRanges && part.size > content.ChunkSize {
		nonce := stream.Nonce()
		r.Nonce = nonce[:]
	}
	// The body is read from now on, and may fail before its record has been made.
	published := make(chan struct{})
	defer close(published)
	record := &fileRecord{publisher: s.publisher, key: key, file: stream.ID(), resumable: r.Nonce != nil, published: published}
	if !s.pool.add(stream, file, newBody(x, part, file.tally), j.Info, record) {
		return nil
	}
	return s.publisher.publish(key, stream.ID(), part.size, r)
}

// resume makes sure that a record's file has a source, and reports whether it could.
// The origin is not asked until somebody wants a chunk.
func (s *supplier) resume(j *job, e *index.Entry) bool {
	s.resuming.Lock()
	defer s.resuming.Unlock()
	if s.pool.source(e.File) != nil {
		return true
	}
	stream := s.streamOf(e)
	if stream == nil {
		return false
	}
	record := &fileRecord{publisher: s.publisher, key: e.Key, file: e.File, resumable: true}
	file := s.remote(j, e.File, &e.Response, e.Size)
	if file.header["Content-Encoding"] == nil {
		// A plain body answers clients to which the origin would send an encoded one.
		file.request.Set("Accept-Encoding", "identity")
	}
	return s.pool.add(stream, file, nil, j.Info, record)
}

// streamOf returns the stream of a record's file, or nil if this router cannot resume it.
// Only its own word counts for which URL and validator the stream's bytes belong to.
func (s *supplier) streamOf(e *index.Entry) *content.Stream {
	if !e.Resumable() || !e.Signer.Equal(s.key.Public()) {
		return nil
	}
	stream := content.ResumeStream(s.key, directory.Position(e.Key), e.Size, content.Nonce(e.Nonce))
	if stream.ID() != e.File {
		return nil
	}
	return stream
}

// nonceAfter returns the nonce for the record that follows old, once a 304 has made its
// header h. It is nil if the file cannot be resumed from that record.
func (s *supplier) nonceAfter(old *index.Entry, h http.Header) []byte {
	if s.streamOf(old) == nil || rules.StrongValidator(h) != rules.StrongValidator(old.Header()) {
		return nil
	}
	return old.Nonce
}

func (s *supplier) remote(j *job, id content.ID, r *index.Response, size int64) *remoteFile {
	return &remoteFile{
		uplink: s.uplink, target: j.target, size: size, status: r.Status, header: http.Header(r.Fields),
		request: rules.Without(j.header, "Range", "If-Range", "Cache-Control", "Pragma"),
		tally:   s.pool.tallies.of(id), held: func() meshcache.Copy { return s.copyOf(id) },
	}
}

// obtainable reports whether the asker can get e's file, so that no new one need be made.
func (s *supplier) obtainable(j *job, e *index.Entry) bool {
	if j.Held == e.File.Short() {
		return true
	}
	if source := s.pool.source(e.File); source != nil && source.takesNewcomers() {
		return true
	}
	// A file of which nobody holds a part has nothing to gain from its old id.
	c := s.copyOf(e.File)
	partHeld := c.Class != 0 || j.Part == e.File.Short()
	return c.Complete || (partHeld && s.streamOf(e) != nil)
}

// lacks reports whether the origin would have to send some of what a job asks for.
func (s *supplier) lacks(j *job, e *index.Entry) bool {
	if j.Held == e.File.Short() {
		return false
	}
	c, source := s.copyOf(e.File), s.pool.source(e.File)
	if c.Complete {
		return false
	}
	first, end := uint32(0), content.Chunks(e.Size)
	if span, partial := rules.FirstRange(j.header, e.Size); partial && e.Size != content.UnknownSize {
		first, end = uint32(min(span.First, e.Size)/content.ChunkSize), content.Chunks(span.Last+1)
	}
	if source != nil {
		end = min(end, source.length())
	}
	for chunk := first; chunk < end; chunk++ {
		if !c.Has(chunk) && (source == nil || !source.hasInHand(chunk)) {
			return true
		}
	}
	return false
}

// supply makes sure that an asker can read the file of a Result. If that takes a source
// for which there is no room, it returns a Pass.
func (s *supplier) supply(j *job, r Result, router sublayer.RouterID) Result {
	e := r.Entry
	needsSource := j.Held != e.File.Short() && s.streamOf(e) != nil && !s.copyOf(e.File).Complete
	if needsSource && r.Outcome == Shared && s.pool.source(e.File) == nil {
		s.pool.doubt(e.File) // it is resumed with no word from its origin
	}
	if needsSource && !s.resume(j, e) {
		return Result{Outcome: Pass}
	}
	r.Metered = s.pool.addAsker(e.File, asker{router, j.Resumes})
	return r
}

// copyOf returns this router's copy of a file. A failing disk is logged and gives the empty
// copy, since the origin can stand in for it.
func (s *supplier) copyOf(id content.ID) meshcache.Copy {
	c, err := local.Copy(s.copies, id)
	if err != nil {
		s.log.Warn("cannot look for a URL's copy, so it is fetched again", "file", id, "error", err)
		return meshcache.Copy{}
	}
	return c
}

// A fileRecord is the record of a file in the pool. It does nothing once its key has come
// to point elsewhere.
type fileRecord struct {
	publisher *publisher
	key       string
	file      content.ID
	resumable bool
	published <-chan struct{} // if not nil, it is closed when the record has been made
}

func (r *fileRecord) current() *index.Entry {
	if r.published != nil {
		<-r.published
	}
	if e := r.publisher.records.Get(r.key); e != nil && e.File == r.file {
		return e
	}
	return nil
}

func (r *fileRecord) withdraw() {
	if r.current() != nil {
		r.publisher.withdraw(r.key)
	}
}

// keep stores the record beside this router's copy, and reports whether that is done with.
func (r *fileRecord) keep() (done bool) {
	e := r.current()
	return e == nil || !errors.Is(r.publisher.keep(e), meshcache.ErrNotHeld)
}
