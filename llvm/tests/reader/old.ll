; ModuleID = 'sample.c'
source_filename = "sample.c"
target datalayout = "e-m:e-p270:32:32-p271:32:32-p272:64:64-i64:64-f80:128-n8:16:32:64-S128"
target triple = "x86_64-pc-linux-gnu"

%struct.node = type { i8, %struct.node* }

@nodes = dso_local global [2 x %struct.node] [%struct.node { i8 1, %struct.node* bitcast (i8* getelementptr (i8, i8* getelementptr inbounds ([2 x %struct.node], [2 x %struct.node]* @nodes, i32 0, i32 0, i32 0), i64 16) to %struct.node*) }, %struct.node zeroinitializer], align 16, !dbg !0
@own = dso_local thread_local global i32 0, align 4, !dbg !5

; Function Attrs: noinline nounwind optnone uwtable
define dso_local i32 @main() #0 !dbg !25 {
entry:
  %retval = alloca i32, align 4
  %last = alloca %struct.node*, align 8
  %.atomictmp = alloca %struct.node*, align 8
  %cmpxchg.bool = alloca i8, align 1
  %.atomictmp1 = alloca i32, align 4
  %atomic-temp = alloca i32, align 4
  store i32 0, i32* %retval, align 4
  call void @llvm.dbg.declare(metadata %struct.node** %last, metadata !29, metadata !DIExpression()), !dbg !30
  store %struct.node* null, %struct.node** %last, align 8, !dbg !30
  store %struct.node* getelementptr inbounds ([2 x %struct.node], [2 x %struct.node]* @nodes, i64 0, i64 0), %struct.node** %.atomictmp, align 8, !dbg !31
  %0 = bitcast %struct.node** %last to i64*, !dbg !31
  %1 = bitcast %struct.node** %.atomictmp to i64*, !dbg !31
  %2 = load i64, i64* %0, align 8, !dbg !31
  %3 = load i64, i64* %1, align 8, !dbg !31
  %4 = cmpxchg weak i64* bitcast (%struct.node** getelementptr inbounds ([2 x %struct.node], [2 x %struct.node]* @nodes, i64 0, i64 1, i32 1) to i64*), i64 %2, i64 %3 acq_rel acquire, align 8, !dbg !31
  %5 = extractvalue { i64, i1 } %4, 0, !dbg !31
  %6 = extractvalue { i64, i1 } %4, 1, !dbg !31
  br i1 %6, label %cmpxchg.continue, label %cmpxchg.store_expected, !dbg !31

cmpxchg.store_expected:                           ; preds = %entry
  store i64 %5, i64* %0, align 8, !dbg !31
  br label %cmpxchg.continue, !dbg !31

cmpxchg.continue:                                 ; preds = %cmpxchg.store_expected, %entry
  %frombool = zext i1 %6 to i8, !dbg !31
  store i8 %frombool, i8* %cmpxchg.bool, align 1, !dbg !31
  %7 = load i8, i8* %cmpxchg.bool, align 1, !dbg !31
  %tobool = trunc i8 %7 to i1, !dbg !31
  store i32 1, i32* %.atomictmp1, align 4, !dbg !32
  %8 = load i32, i32* %.atomictmp1, align 4, !dbg !32
  %9 = atomicrmw add i32* @own, i32 %8 release, align 4, !dbg !32
  store i32 %9, i32* %atomic-temp, align 4, !dbg !32
  %10 = load i32, i32* %atomic-temp, align 4, !dbg !32
  switch i32 %10, label %sw.epilog [
    i32 -1, label %sw.bb
  ], !dbg !33

sw.bb:                                            ; preds = %cmpxchg.continue
  %11 = load %struct.node*, %struct.node** %last, align 8, !dbg !34
  %tobool2 = icmp ne %struct.node* %11, null, !dbg !34
  br i1 %tobool2, label %land.rhs, label %land.end, !dbg !36

land.rhs:                                         ; preds = %sw.bb
  %12 = load %struct.node*, %struct.node** %last, align 8, !dbg !37
  %tag = getelementptr inbounds %struct.node, %struct.node* %12, i32 0, i32 0, !dbg !38
  %13 = load i8, i8* %tag, align 8, !dbg !38
  %conv = sext i8 %13 to i32, !dbg !37
  %tobool3 = icmp ne i32 %conv, 0, !dbg !36
  br label %land.end

land.end:                                         ; preds = %land.rhs, %sw.bb
  %14 = phi i1 [ false, %sw.bb ], [ %tobool3, %land.rhs ], !dbg !39
  %land.ext = zext i1 %14 to i32, !dbg !36
  store i32 %land.ext, i32* %retval, align 4, !dbg !40
  br label %return, !dbg !40

sw.epilog:                                        ; preds = %cmpxchg.continue
  store i32 0, i32* %retval, align 4, !dbg !41
  br label %return, !dbg !41

return:                                           ; preds = %sw.epilog, %land.end
  %15 = load i32, i32* %retval, align 4, !dbg !42
  ret i32 %15, !dbg !42
}

; Function Attrs: nofree nosync nounwind readnone speculatable willreturn
declare void @llvm.dbg.declare(metadata, metadata, metadata) #1

attributes #0 = { noinline nounwind }
attributes #1 = { nofree nosync }

!llvm.dbg.cu = !{!2}
!llvm.module.flags = !{!17, !18, !19, !20, !21, !22, !23}
!llvm.ident = !{!24}

!0 = !DIGlobalVariableExpression(var: !1, expr: !DIExpression())
!1 = distinct !DIGlobalVariable(name: "nodes", scope: !2, file: !3, line: 2, type: !8, isLocal: false, isDefinition: true)
!2 = distinct !DICompileUnit(language: DW_LANG_C99, file: !3, producer: "Debian clang version 14.0.6", isOptimized: false, runtimeVersion: 0, emissionKind: FullDebug, globals: !4, splitDebugInlining: false, nameTableKind: None)
!3 = !DIFile(filename: "sample.c", directory: ".", checksumkind: CSK_MD5, checksum: "190f835401e3614340b6f556f8c3f821")
!4 = !{!0, !5}
!5 = !DIGlobalVariableExpression(var: !6, expr: !DIExpression())
!6 = distinct !DIGlobalVariable(name: "own", scope: !2, file: !3, line: 3, type: !7, isLocal: false, isDefinition: true)
!7 = !DIBasicType(name: "int", size: 32, encoding: DW_ATE_signed)
!8 = !DICompositeType(tag: DW_TAG_array_type, baseType: !9, size: 256, elements: !15)
!9 = distinct !DICompositeType(tag: DW_TAG_structure_type, name: "node", file: !3, line: 1, size: 128, elements: !10)
!10 = !{!11, !13}
!11 = !DIDerivedType(tag: DW_TAG_member, name: "tag", scope: !9, file: !3, line: 1, baseType: !12, size: 8)
!12 = !DIBasicType(name: "char", size: 8, encoding: DW_ATE_signed_char)
!13 = !DIDerivedType(tag: DW_TAG_member, name: "next", scope: !9, file: !3, line: 1, baseType: !14, size: 64, offset: 64)
!14 = !DIDerivedType(tag: DW_TAG_pointer_type, baseType: !9, size: 64)
!15 = !{!16}
!16 = !DISubrange(count: 2)
!17 = !{i32 7, !"Dwarf Version", i32 5}
!18 = !{i32 2, !"Debug Info Version", i32 3}
!19 = !{i32 1, !"wchar_size", i32 4}
!20 = !{i32 7, !"PIC Level", i32 2}
!21 = !{i32 7, !"PIE Level", i32 2}
!22 = !{i32 7, !"uwtable", i32 1}
!23 = !{i32 7, !"frame-pointer", i32 2}
!24 = !{!"Debian clang version 14.0.6"}
!25 = distinct !DISubprogram(name: "main", scope: !3, file: !3, line: 4, type: !26, scopeLine: 4, flags: DIFlagPrototyped, spFlags: DISPFlagDefinition, unit: !2, retainedNodes: !28)
!26 = !DISubroutineType(types: !27)
!27 = !{!7}
!28 = !{}
!29 = !DILocalVariable(name: "last", scope: !25, file: !3, line: 5, type: !14)
!30 = !DILocation(line: 5, column: 18, scope: !25)
!31 = !DILocation(line: 6, column: 5, scope: !25)
!32 = !DILocation(line: 7, column: 13, scope: !25)
!33 = !DILocation(line: 7, column: 5, scope: !25)
!34 = !DILocation(line: 7, column: 78, scope: !35)
!35 = distinct !DILexicalBlock(scope: !25, file: !3, line: 7, column: 60)
!36 = !DILocation(line: 7, column: 83, scope: !35)
!37 = !DILocation(line: 7, column: 86, scope: !35)
!38 = !DILocation(line: 7, column: 92, scope: !35)
!39 = !DILocation(line: 0, scope: !35)
!40 = !DILocation(line: 7, column: 71, scope: !35)
!41 = !DILocation(line: 8, column: 5, scope: !25)
!42 = !DILocation(line: 9, column: 1, scope: !25)
