name: Set up vblank
description: Gives a Linux job a Vulkan driver that needs no GPU, and the vblank command
branding:
  icon: monitor
  color: purple

inputs:
  options:
    description: Options for every later step, as `vblank env` takes them, such as `--clock free --xr`
    default: ""
  packages:
    description: Debian packages to install if they are missing
    default: libvulkan1 xvfb
  tarball:
    description: The path of a vblank tarball to unpack, in place of building this action's own source
    default: ""

runs:
  using: composite
  steps:
    - name: Name the build
      id: build
      if: inputs.tarball == ''
      shell: bash
      run: |
        cd "$GITHUB_ACTION_PATH"
        sources=$(find . \( -name target -o -name .git \) -prune -o -type f -print0 | sort -z | xargs -0 sha256sum | sha256sum)
        echo "key=vblank-$(uname -m)-$(getconf GNU_LIBC_VERSION | tr ' ' -)-${sources%% *}" >>"$GITHUB_OUTPUT"
    - name: Restore an earlier build
      id: cache
      if: inputs.tarball == ''
      uses: actions/cache/restore@v4
      with:
        path: ${{ runner.temp }}/vblank
        key: ${{ steps.build.outputs.key }}
    - name: Install and select vblank
      shell: bash
      env:
        PREFIX: ${{ runner.temp }}/vblank
        OPTIONS: ${{ inputs.options }}
        PACKAGES: ${{ inputs.packages }}
        TARBALL: ${{ inputs.tarball }}
      run: '"$GITHUB_ACTION_PATH/packaging/set-up-job"'
    # At once, because actions/cache saves only at the end of a job that passed.
    - name: Save the build
      if: inputs.tarball == '' && steps.cache.outputs.cache-hit != 'true'
      uses: actions/cache/save@v4
      with:
        path: ${{ runner.temp }}/vblank
        key: ${{ steps.build.outputs.key }}
