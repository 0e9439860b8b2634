package store

import (
	"context"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

// rereadFiles returns a pool's BeforeConnect. The driver reads the certificates, the key and the
// password file of a URL only as it parses it, but operators renew them under a running node.
func rereadFiles(url string) func(context.Context, *pgx.ConnConfig) error {
	return func(_ context.Context, config *pgx.ConnConfig) error {
		fresh, err := pgxpool.ParseConfig(url)
		if err != nil {
			return nil //nolint:nilerr // in the middle of a renewal, those of the start may still serve
		}
		config.Password = fresh.ConnConfig.Password
		config.TLSConfig = fresh.ConnConfig.TLSConfig
		config.Fallbacks = fresh.ConnConfig.Fallbacks
		return nil
	}
}

// connectAlone opens a connection as the pool would, but takes no place in it.
func (s *server) connectAlone(ctx context.Context) (*pgx.Conn, error) {
	config := s.pool.Config()
	if err := config.BeforeConnect(ctx, config.ConnConfig); err != nil {
		return nil, err
	}
	return pgx.ConnectConfig(ctx, config.ConnConfig)
}
