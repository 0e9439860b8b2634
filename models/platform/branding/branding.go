// Package branding keeps the provider's logo, colour and support contact.
package branding

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

const setting store.Setting[models.Branding] = "branding"

var errLogoAltered = errors.New("the stored logo is not the one that was proposed")

// Cache is the branding in force, as a node holds it.
type Cache struct {
	db      *store.DB
	current *store.CachedSetting[models.Branding]
}

// New returns the branding in db.
func New(db *store.DB) *Cache {
	c := &Cache{db: db}
	c.current = store.NewCachedSetting(db, c.read)
	return c
}

// InForce returns the branding, which is no secret. If it cannot be read, the last that
// was will do: no page, and no alarm's mail, must wait for it.
func (c *Cache) InForce(ctx context.Context) models.Branding {
	branding, err := c.current.Current(ctx)
	if err != nil {
		branding, _ = c.current.Last()
	}
	return branding
}

// read fetches the logo only when it has changed.
func (c *Cache) read(db *gorm.DB) (models.Branding, error) {
	branding, err := Current(db)
	if err != nil || branding.Logo == "" {
		return branding, err
	}
	if last, _ := c.current.Last(); last.Logo == branding.Logo {
		branding.LogoPNG = last.LogoPNG
		return branding, nil
	}
	branding.LogoPNG, err = findLogo(db, branding.Logo)
	return branding, err
}

// Logo returns one that has been proposed, by its digest. For no digest it returns nil.
func (c *Cache) Logo(ctx context.Context, actor models.Actor, digest string) ([]byte, error) {
	if err := actor.Require(models.ViewSettings); err != nil {
		return nil, err
	}
	if digest == "" {
		return nil, nil
	}
	return findLogo(c.db.Session(ctx), digest)
}

// Current returns the branding in force, without its logo's content.
func Current(db *gorm.DB) (models.Branding, error) {
	branding, err := setting.Get(db, models.Branding{})
	if err != nil {
		return models.Branding{}, fmt.Errorf("reading the branding: %w", err)
	}
	return branding, nil
}

// Use puts a branding in force.
func Use(tx *store.Tx, branding models.Branding) error {
	if err := setting.Set(tx, branding); err != nil {
		return fmt.Errorf("storing the branding: %w", err)
	}
	return nil
}

// StoreLogo keeps what ReadLogo has made, and returns its digest.
func StoreLogo(tx *store.Tx, logo []byte) (string, error) {
	const insert = `
		insert into logos (digest, png) values ($1, $2)
		on conflict (digest) do update set png = excluded.png`
	digest := digestOf(logo)
	if err := tx.Run(insert, digest, logo); err != nil {
		return "", fmt.Errorf("storing the logo: %w", err)
	}
	return digest, nil
}

// findLogo needs no seal on the row, since the digest comes from a row that has one.
func findLogo(db *gorm.DB, digest string) ([]byte, error) {
	type logo struct {
		PNG []byte `gorm:"column:png"`
	}
	stored, err := store.One[logo](db.Table("logos").Where("digest = ?", digest))
	if err != nil {
		return nil, fmt.Errorf("reading the logo: %w", err)
	}
	if digestOf(stored.PNG) != digest {
		return nil, errLogoAltered
	}
	return stored.PNG, nil
}

func digestOf(logo []byte) string {
	sum := sha256.Sum256(logo)
	return hex.EncodeToString(sum[:16])
}
