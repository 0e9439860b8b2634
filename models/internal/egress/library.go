package egress

import (
	"io"
	"net/http"
	"time"
)

// maxLibraryAnswer bounds what a library reads, since it may read all that comes.
const maxLibraryAnswer = 1 << 20

// ForLibrary returns the peer as the client that a protocol's library asks for.
// It follows no redirect.
func (p *Peer) ForLibrary(timeout time.Duration) *http.Client {
	return &http.Client{
		Transport: libraryTransport{peer: p},
		Timeout:   timeout,
		CheckRedirect: func(*http.Request, []*http.Request) error {
			return http.ErrUseLastResponse
		},
	}
}

type libraryTransport struct{ peer *Peer }

func (t libraryTransport) RoundTrip(request *http.Request) (*http.Response, error) {
	ctx := request.Context()
	if reserved(request.URL.Hostname()) {
		return nil, ErrNoSuchHost
	}
	response, err := t.peer.transportFor(request.URL).RoundTrip(request)
	if err != nil {
		return nil, peerError(ctx, err)
	}
	response.Body = limitedBody{
		Reader: io.LimitReader(response.Body, maxLibraryAnswer),
		Closer: response.Body,
	}
	return response, nil
}

type limitedBody struct {
	io.Reader
	io.Closer
}
