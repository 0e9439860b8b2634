package apidoc

import (
	"context"
	"reflect"
	"sync"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/views/openapi"
)

// Description is a document and its files, each of which is written when it is first
// asked for. Callers share all three, and must change none.
type Description struct {
	Document      *openapi.Document
	YAML, Postman func() ([]byte, error)

	offer Offer
}

// Cache keeps the last description in each language, since anyone may ask for one and
// it is costly to make. The zero value is empty.
type Cache struct {
	mu   sync.Mutex
	last map[models.Language]*Description
}

// Describe returns the description of an offer, in the context's language. It makes a
// new one when the offer changes, and once a minute for the examples' dates.
func (c *Cache) Describe(ctx context.Context, offer Offer) (*Description, error) {
	language := locale.Of(ctx)
	offer.Now = offer.Now.Truncate(time.Minute)
	c.mu.Lock()
	defer c.mu.Unlock()
	if last := c.last[language]; last != nil && reflect.DeepEqual(last.offer, offer) {
		return last, nil
	}
	document, err := Describe(ctx, offer)
	if err != nil {
		return nil, err
	}
	description := &Description{
		Document: document,
		YAML:     sync.OnceValues(document.YAML),
		Postman: sync.OnceValues(func() ([]byte, error) {
			return document.Postman(locale.With(context.Background(), language))
		}),
		offer: offer,
	}
	if c.last == nil {
		c.last = map[models.Language]*Description{}
	}
	c.last[language] = description
	return description, nil
}
