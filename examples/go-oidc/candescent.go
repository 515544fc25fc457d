package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/go-jose/go-jose/v4"
	"golang.org/x/oauth2"
)

const tokenTimeout = 4 * time.Second

// candescent stands where oidc.Provider would: Candescent has no discovery, and hands over files.
type candescent struct {
	clients  map[string]*oauth2.Config // by institution, since each has its own authorize endpoint
	verifier *oidc.IDTokenVerifier
}

func loadCandescent(handover, redirectURL string) (*candescent, error) {
	var institutions struct {
		ByID map[string]struct {
			AuthURL string `json:"authorization_endpoint"`
		} `json:"fi_configurations"`
	}
	if err := readJSON(filepath.Join(handover, "institutions.json"), &institutions); err != nil {
		return nil, err
	}
	clients := map[string]*oauth2.Config{}
	for fi, institution := range institutions.ByID {
		clients[fi] = &oauth2.Config{
			ClientID:     os.Getenv("OIDC_CLIENT_ID"),
			ClientSecret: os.Getenv("OIDC_CLIENT_SECRET"),
			RedirectURL:  redirectURL,
			Scopes:       strings.Fields(os.Getenv("OIDC_SCOPE")),
			Endpoint: oauth2.Endpoint{
				AuthURL:   institution.AuthURL,
				TokenURL:  os.Getenv("OIDC_TOKEN_ENDPOINT"),
				AuthStyle: oauth2.AuthStyleInHeader,
			},
		}
	}

	var jwks jose.JSONWebKeySet
	if err := readJSON(filepath.Join(handover, "jwks.json"), &jwks); err != nil {
		return nil, err
	}
	keys := &oidc.StaticKeySet{}
	for _, key := range jwks.Keys {
		keys.PublicKeys = append(keys.PublicKeys, key.Key)
	}
	// Candescent's ID tokens have no `aud`. Only the nonce ties one to this app's sign-in.
	verifier := oidc.NewVerifier(os.Getenv("OIDC_ISSUER"), keys, &oidc.Config{SkipClientIDCheck: true})
	return &candescent{clients, verifier}, nil
}

// redeem trades a code for a verified ID token.
func (c *candescent) redeem(ctx context.Context, fi, code, nonce string) (*oidc.IDToken, error) {
	ctx, cancel := context.WithTimeout(ctx, tokenTimeout)
	defer cancel()
	tokens, err := c.clients[fi].Exchange(ctx, code)
	if err != nil {
		return nil, err
	}
	raw, _ := tokens.Extra("id_token").(string)
	idToken, err := c.verifier.Verify(ctx, raw)
	if err != nil {
		return nil, err
	}
	// Verify leaves these checks to its caller.
	if idToken.Nonce != nonce {
		return nil, errors.New("the ID token's nonce is not this sign-in's")
	}
	var times struct{ Iat, Exp float64 }
	if idToken.Claims(&times) != nil || times.Iat == 0 || idToken.Subject == "" {
		return nil, errors.New("the ID token needs a sub, and numbers in iat and exp")
	}
	return idToken, nil
}

func readJSON(path string, into any) error {
	text, err := os.ReadFile(path)
	if err != nil {
		return fmt.Errorf("MOCKIDP_EXPORT must name the folder of handed-over files: %w", err)
	}
	return json.Unmarshal(text, into)
}
