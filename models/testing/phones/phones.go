// Package phones stands in for an SMS gateway and every phone behind it, in the
// demo and in tests.
package phones

import (
	"context"
	"encoding/json"
	"slices"
	"sync"
	"time"

	"github.com/gerbang-snap/gerbang/models"
)

const maxMessages = 200

// Phones holds the latest messages, in memory. The zero value is ready.
type Phones struct {
	mu       sync.Mutex
	messages []models.CaughtSMS
}

// Gateway returns the settings that send messages to url, whose handler must
// give each request's body to Receive.
func Gateway(url string) models.SMSGateway {
	return models.SMSGateway{
		Format: models.SMSAsJSON,
		URL:    url,
		Body:   `{"to": "{to}", "text": "{text}"}`,
	}
}

// Receive keeps the message in a request's body.
func (p *Phones) Receive(body []byte) error {
	var message models.CaughtSMS
	if err := json.Unmarshal(body, &message); err != nil {
		return err
	}
	message.At = time.Now()
	p.mu.Lock()
	defer p.mu.Unlock()
	p.messages = slices.Insert(p.messages[:min(len(p.messages), maxMessages-1)], 0, message)
	return nil
}

// Messages returns every message, the newest first.
func (p *Phones) Messages() []models.CaughtSMS {
	p.mu.Lock()
	defer p.mu.Unlock()
	return append([]models.CaughtSMS{}, p.messages...)
}

// Take waits for a message to that number, and removes it.
func (p *Phones) Take(ctx context.Context, to string) (models.CaughtSMS, error) {
	for ctx.Err() == nil {
		if message, found := p.take(to); found {
			return message, nil
		}
		time.Sleep(5 * time.Millisecond)
	}
	return models.CaughtSMS{}, ctx.Err()
}

func (p *Phones) take(to string) (models.CaughtSMS, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for i, message := range p.messages {
		if message.To == to {
			p.messages = slices.Delete(p.messages, i, i+1)
			return message, true
		}
	}
	return models.CaughtSMS{}, false
}
