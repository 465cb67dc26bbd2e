# shellcheck shell=bash
# MongoDB servers.
