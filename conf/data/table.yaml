defaults: [/any_data@_here_, _self_]
_target_: datamodules.table.TableData
name: table
